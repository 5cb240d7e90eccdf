import { KEY_KINDS } from './key-kinds.js'

// Which rows the join tables link. The tests deal rows out by these rules, with no key in any query.
export const hasTag = (postId, tagId) => (postId * tagId) % 7 < 3 && postId % 11 !== 0
export const isFavorite = (userId, tagId) => (userId + tagId) % 3 === 0
export const follows = (followerId, followedId) =>
  followerId < followedId && (followerId + followedId) % 3 > 0
export const hasLabel = (number, code) => (number + code) % 3 > 0

/** Of the five rows of a kind of key, by rank, the rank of each one's parent. */
export const PARENT_RANKS = [null, 0, 0, 0, 1]

const range = (count) => Array.from({ length: count }, (_, n) => n + 1)
const pairs = (first, second, isLinked) =>
  range(first)
    .flatMap((a) => range(second).flatMap((b) => (isLinked(a, b) ? [`(${a}, ${b})`] : [])))
    .join()

/** Some children spell their parent's key in another way, which the database holds equal. */
const RESPELL = {
  Citext: (key, rank) => (rank % 2 ? key.toUpperCase() : key.toLowerCase()),
  Decimal: (key, rank) => key + '0'.repeat(rank),
}

const trees = Object.entries(KEY_KINDS).map(([kind, [, values]]) => {
  const rows = PARENT_RANKS.map((parent, rank) => {
    const parentId = parent === null ? 'NULL' : `'${RESPELL[kind]?.(values[parent], rank) ?? values[parent]}'`
    return `('${values[rank]}', ${rank}, ${parentId})`
  })
  return `INSERT INTO "${kind}Node" (id, rank, "parentId") VALUES ${rows.join()};`
})

/** Rows of both tenants belong to each parent. User 12 has no rows, and post 60 belongs to a user who is gone. */
export const SEED = `
  INSERT INTO users (id, name, tenant, manager_id)
    SELECT n, 'User ' || n, n % 2, NULLIF(n / 4, 0) FROM generate_series(1, 12) n;
  INSERT INTO "Profile" (id, bio, tenant, "userId") SELECT 100 + n, 'Bio ' || n, n % 2, n FROM generate_series(1, 8) n;
  INSERT INTO posts (id, headline, likes, tenant, "createdAt", author_id)
    SELECT n, 'Post ' || n, n % 4, n / 3 % 2, timestamptz '2024-01-01Z' + n * interval '1 hour',
      CASE WHEN n = 60 THEN 99 ELSE n * n % 11 + 1 END FROM generate_series(1, 60) n;
  INSERT INTO "Tag" (id, name, tenant) SELECT n, 'Tag ' || n, n % 2 FROM generate_series(1, 9) n;
  INSERT INTO "PostTag" (post_id, tag_id) VALUES ${pairs(60, 9, hasTag)};
  INSERT INTO "Favorite" ("userId", "tagId") VALUES ${pairs(12, 9, isFavorite)};
  INSERT INTO "Follow" ("followerId", "followedId") VALUES ${pairs(12, 12, follows)};
  INSERT INTO "Order" (shop, number, tenant)
    SELECT shop, n, n % 2 FROM unnest(ARRAY['north', 'south']) shop, generate_series(1, 4) n;
  INSERT INTO "Line" (id, tenant, shop, "orderNumber")
    SELECT n, n % 2, (ARRAY['north', 'south', NULL])[n % 3 + 1], NULLIF(n % 4, 0) FROM generate_series(1, 48) n;
  INSERT INTO "Label" (kind, code, tenant)
    SELECT kind, n, n % 2 FROM unnest(ARRAY['north', 'south']) kind, generate_series(1, 5) n;
  INSERT INTO "OrderLabel" (shop, number, kind, code)
    SELECT shop, number, shop, code FROM unnest(ARRAY['north', 'south']) shop, (VALUES ${pairs(4, 5, hasLabel)}) link (number, code);
  INSERT INTO "Task" (id, type, tenant, "ownerId", severity, "reporterId")
    SELECT n, (ARRAY['bug', 'feature'])[n % 2 + 1], n / 6 % 2, n % 5 + 1,
      CASE WHEN n % 2 = 0 THEN n END, CASE WHEN n % 2 = 0 THEN NULLIF(n % 3, 0) END FROM generate_series(1, 30) n;
  INSERT INTO features (id, votes, "sponsorId") SELECT n, n, NULLIF(n % 3, 0) FROM generate_series(1, 30, 2) n;
  INSERT INTO "Note" (id, tenant, "taskId") SELECT n, n % 2, n % 7 + 1 FROM generate_series(1, 25) n;
  INSERT INTO audit."Event" (id, tenant, "userId") SELECT n, n % 2, n % 3 + 1 FROM generate_series(1, 14) n;
  ${trees.join('\n')}`
