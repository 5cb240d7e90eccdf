/**
 * State that the ESM and CommonJS builds share when a process loads both.
 * Raise the number in the symbol whenever the shape of any shared state changes.
 */
export function sharedState<T>(name: string, create: () => T): T {
  const slots = globalThis as unknown as Record<symbol, T | undefined>
  const slot = Symbol.for(`prisma-assoc.7.${name}`)
  slots[slot] ??= create()
  return slots[slot]
}
