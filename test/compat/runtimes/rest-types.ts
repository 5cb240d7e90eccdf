// Compiled in a project that has no graphql.
import { createAssoc } from 'prisma-assoc'
import type { Post, PrismaClient } from './.generated/sqlite/client/index.js'

export async function authorOf(client: PrismaClient, post: Post): Promise<string> {
  const { loadAssoc } = createAssoc({ client })
  // @ts-expect-error no such relation
  await loadAssoc(post, 'usr')
  return (await loadAssoc(post, 'user')).name
}
