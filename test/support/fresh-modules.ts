// The conformance files share processes, since loading and warming Prisma anew for each takes much of a run.
// Each still gets our own modules afresh, with nothing that they have learnt or been configured with.
import { vi } from 'vitest'

vi.resetModules()
for (const slot of Object.getOwnPropertySymbols(globalThis))
  if (slot.description?.startsWith('prisma-assoc.')) delete globalThis[slot]
