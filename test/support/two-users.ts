import { BLANK_POST, range } from './seed.js'

/** Users 1 and 2 have posts [1, 3, 5] and [2, 4, 6]. Posts 3 and 6 are deleted. */
export const seedTwoUsers = (prisma) => seedUsers(prisma, 2, 6)

/** The posts are dealt to the users in turn, and every third is deleted. */
export async function seedUsers(prisma, userCount, postCount) {
  const common = { tenant: 1, deleted: false }
  await prisma.user.createMany({
    data: range(userCount).map((id) => ({ ...common, id, email: `${id}`, name: `User ${id}`, secret: '' })),
  })
  const post = { ...common, ...BLANK_POST, likes: 4 }
  await prisma.post.createMany({
    data: range(postCount).map((id) => ({
      ...post,
      id,
      score: id,
      deleted: id % 3 === 0,
      userId: ((id - 1) % userCount) + 1,
    })),
  })
  return {
    users: await prisma.user.findMany({ orderBy: { id: 'asc' } }),
    posts: await prisma.post.findMany({ orderBy: { id: 'asc' } }),
  }
}

export const idsIn = (lists) => lists.map((rows) => rows.map(({ id }) => id).sort())
