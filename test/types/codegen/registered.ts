// Compiled, never run.
import {
  loadAssoc,
  loadBy,
  resolveAssoc,
  resolveConnection,
  resolveCount,
  resolveExists,
  resolveReference,
} from 'prisma-assoc'
import type { Resolvers } from '../../.generated/codegen/resolvers.js'
import type { PrismaClient } from '../../.generated/codegen/client/client.js'

declare module 'prisma-assoc' {
  interface Register {
    client: PrismaClient
  }
}

export const resolvers: Resolvers = {
  Query: { user: (_, { id }) => loadBy('User', { id }) },
  User: {
    __resolveReference: resolveReference('User'),
    teams: resolveAssoc('memberships.team', {
      through: (args) => ({ memberships: { where: { active: args.active ?? true } } }),
    }),
    teamCount: resolveCount('memberships.team', { through: { memberships: { where: { active: true } } } }),
    collections: resolveAssoc('collections', {
      preloadOpts: (args) => ({ take: args.first, skip: args.skip }),
    }),
    newest: resolveAssoc('collections', { one: true, preloadOpts: { orderBy: { id: 'desc' } } }),
    feed: resolveConnection('collections'),
    isInvited: resolveExists('invites', { preloadOpts: (_args, { me }) => ({ where: { userId: me.id } }) }),
  },
  Membership: { team: resolveAssoc('team') },
  Collection: {
    user: resolveAssoc('user'),
    ownerName: resolveAssoc('user', {
      callback: (user, collection, args) => `${user.name} ${collection.title} ${args.suffix.trim()}`,
    }),
    ownerTeams: resolveAssoc('user', { callback: (user) => loadAssoc(user, 'memberships.team') }),
  },
  Invite: { user: resolveAssoc('user') },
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
