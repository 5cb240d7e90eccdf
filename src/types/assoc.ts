import type { Models } from './models.js'
import type { TypedLoaders } from './typed-loaders.js'
import type { TypedResolvers } from './typed-resolvers.js'
import type { TypedRoots } from './typed-roots.js'
import type { UntypedAssoc } from './untyped.js'

/**
 * Tells the top-level functions the type of your client.
 *
 * @example
 * declare module 'prisma-assoc' {
 *   interface Register {
 *     client: typeof prisma
 *   }
 * }
 */
export interface Register {}

export type RegisteredClient = Register extends { client: infer Client } ? Client : unknown

/**
 * The relation functions, typed from a client. With no client type, the functions accept any relation name.
 *
 * @example
 * const assoc: Assoc<typeof prisma> = createAssoc({ client: prisma })
 */
export type Assoc<Client = unknown> = { [Name in keyof UntypedAssoc]: AssocFunction<Client, Name> }

// The intersection adds no member that a function lacks. It makes the declaration files that users emit refer to
// `AssocFunction` by name.
/**
 * One of the relation functions, typed from a client.
 *
 * @example
 * const load: AssocFunction<typeof prisma, 'loadAssoc'> = createAssoc({ client: prisma }).loadAssoc
 */
export type AssocFunction<Client, Name extends keyof UntypedAssoc> = FunctionsFor<Client>[Name] & {
  readonly name: string
}

type FunctionsFor<Client> = unknown extends Client
  ? Unbound
  : [Models<Client>] extends [never]
    ? Unbound
    : TypedAssoc<Client>

type TypedAssoc<Client> = TypedResolvers<Client> & TypedRoots<Client> & TypedLoaders<Client>

/**
 * The functions with no client type. The untyped signatures refuse a call that passes a generated client, so that
 * call reaches the typed signatures.
 */
type Unbound = UntypedAssoc & Omit<TypedAssoc<unknown>, 'assocSchema'>
