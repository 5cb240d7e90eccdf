// Compiled, never run.
import { resolveAssoc, resolveExists } from 'prisma-assoc'
import type { Resolvers } from '../../.generated/codegen/resolvers.js'
import type { PrismaClient } from '../../.generated/codegen/client/client.js'

// The same map, which here is compiled under Register.
export { resolvers } from './unregistered.js'

declare module 'prisma-assoc' {
  interface Register {
    client: PrismaClient
  }
}

export const wrong: Resolvers = {
  User: {
    // @ts-expect-error no such step
    teams: resolveAssoc('memberships.taem'),
    // @ts-expect-error a relation of another model
    isInvited: resolveExists('team'),
    // @ts-expect-error a list where one row is declared
    newest: resolveAssoc('collections'),
  },
  Collection: {
    // @ts-expect-error a relation of another model
    ownerTeams: resolveAssoc('memberships.team'),
    // @ts-expect-error a number where a string is declared
    ownerName: resolveAssoc('user', { callback: (user) => user.id }),
  },
  // @ts-expect-error this model's user may be null
  Invite: { sender: resolveAssoc('user') },
}
