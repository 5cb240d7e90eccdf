/**
 * State that the ESM and CommonJS builds hold in common when a process loads both.
 * The number in the symbol changes with the shape of any of that state.
 */
export function sharedState<T>(name: string, create: () => T): T {
  const slots = globalThis as unknown as Record<symbol, T | undefined>
  const slot = Symbol.for(`prisma-assoc.7.${name}`)
  slots[slot] ??= create()
  return slots[slot]
}
