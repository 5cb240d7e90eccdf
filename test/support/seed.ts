export const range = (count, from = 1) => Array.from({ length: count }, (_, n) => n + from)

/** The required columns of a post that a test does not care about. */
export const BLANK_POST = {
  title: '',
  body: '',
  likes: 0,
  price: 0,
  published: true,
  status: 'LIVE',
  createdAt: new Date(0),
}

export const isTagged = (post, tag) => post <= 30 && post % (tag + 1) < 2
export const follows = (user, other) => user <= 6 && other <= 7 && (other * user) % 3 === 1

/** Fills the relation models. Some parents have no rows, and most columns have ties. */
export async function seed(prisma) {
  const owned = (id) => ({ id, tenant: (id % 2) + 1, deleted: id % 5 === 0 })
  const insert = (model, count, rowOf) => prisma[model].createMany({ data: range(count).map(rowOf) })
  await insert('user', 8, (id) => ({
    ...owned(id),
    email: `u${id}@example.com`,
    name: `User ${id % 6}`,
    secret: `s${id}`,
    managerId: id > 2 ? (id % 2) + 1 : null,
  }))
  await insert('profile', 5, (id) => ({ id: id + 100, bio: `Bio ${id}`, userId: id }))
  await insert('post', 40, (id) => ({
    ...owned(id),
    title: `Post ${id % 9}`,
    body: `Body ${id}`,
    score: id % 4 === 0 ? null : id % 3,
    likes: (id * 7) % 11,
    price: `${id % 4}.25`,
    published: id % 3 !== 0,
    status: ['DRAFT', 'LIVE', 'ARCHIVED'][(id >> 1) % 3],
    createdAt: new Date(Date.UTC(2024, 0, (id * 5) % 13)),
    ...(id % 2 === 0 && { meta: { n: id % 4, list: [1, 2] } }),
    userId: (id % 7) + 1,
    reviewerId: id % 3 === 0 ? null : (id % 4) + 1,
  }))
  await insert('comment', 90, (id) => ({
    ...owned(id),
    text: `Comment ${id % 10}`,
    postId: ((id * 3) % 25) + 1,
    userId: (id % 6) + 1,
  }))
  await insert('team', 3, (id) => ({ id, motto: `Team ${id}` }))
  await insert('membership', 14, (n) => ({ userId: (n % 7) + 1, teamId: (n % 2) + 1, rank: n % 3 }))
  await insert('invite', 8, (id) => ({ id, inviterEmail: id === 8 ? null : `u${(id % 3) + 1}@example.com` }))
  await insert('order', 9, (n) => ({
    region: ['eu', 'us', 'a,b'][n % 3],
    number: Math.ceil(n / 3),
    total: n,
  }))
  await insert('line', 30, (id) => ({
    id,
    quantity: id % 4,
    orderRegion: id === 1 ? null : ['eu', 'us', 'a,b'][id % 3],
    orderNumber: id === 2 ? null : (id % 2) + 1,
  }))
  for (const id of range(6)) {
    const connect = (ids) => ({ connect: ids.map((id) => ({ id })) })
    await prisma.tag.create({
      data: {
        ...owned(id),
        label: `Tag ${id % 4}`,
        posts: connect(range(30).filter((post) => isTagged(post, id))),
      },
    })
    await prisma.user.update({
      where: { id },
      data: { following: connect(range(7).filter((other) => follows(id, other))) },
    })
  }
  const all = (model) => prisma[model].findMany({ orderBy: { id: 'asc' } })
  return { users: await all('user'), posts: await all('post'), comments: await all('comment') }
}
