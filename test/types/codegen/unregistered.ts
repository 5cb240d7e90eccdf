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
