import { createSchema } from 'graphql-yoga'
import {
  assocSchema,
  resolveConnection,
  resolveCount,
  resolveRoot,
  resolveRootConnection,
} from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'

const typeDefs = /* GraphQL */ `
  type Query {
    users(first: Int = 10): [User!]!
    feed(first: Int, after: String, last: Int, before: String): PostConnection!
  }
  type User {
    id: Int!
    name: String!
    posts: [Post!]!
    feed(first: Int, after: String, last: Int, before: String): PostConnection!
  }
  type Post {
    id: Int!
    title: String!
    likes: Int!
    user: User!
    comments: [Comment!]!
    commentCount: Int!
    tags: [Tag!]!
  }
  type Comment {
    id: Int!
    text: String!
    user: User!
  }
  type Tag {
    id: Int!
    label: String!
  }
  type PostConnection {
    edges: [PostEdge!]!
    nodes: [Post!]!
    pageInfo: PageInfo!
    totalCount: Int!
  }
  type PostEdge {
    cursor: String!
    node: Post!
  }
  type PageInfo {
    hasNextPage: Boolean!
    hasPreviousPage: Boolean!
    startCursor: String
    endCursor: String
  }
`

export const query = `{
  users {
    name
    posts {
      title
      comments {
        text
        user {
          name
        }
      }
    }
  }
}
`

const firstById = ({ first }: { first: number }) => ({ orderBy: { id: 'asc' }, take: first }) as const

/** The resolvers that `query` needs, as one would first write them. */
export function plainSchema(prisma: PrismaClient) {
  return createSchema({
    typeDefs,
    resolvers: {
      Query: { users: (_, args) => prisma.user.findMany(firstById(args)) },
      User: { posts: (user) => prisma.post.findMany({ where: { userId: user.id } }) },
      Post: { comments: (post) => prisma.comment.findMany({ where: { postId: post.id } }) },
      Comment: { user: (comment) => prisma.user.findFirst({ where: { id: comment.userId } }) },
    },
  })
}

/** Fields that are named after a relation need no resolver. */
export function batchedSchema() {
  const resolvers = {
    Query: {
      users: resolveRoot('User', { preloadOpts: firstById }),
      feed: resolveRootConnection('Post', { preloadOpts: { orderBy: { id: 'desc' } } }),
    },
    User: { feed: resolveConnection('posts', { preloadOpts: { orderBy: { id: 'desc' } } }) },
    Post: { commentCount: resolveCount('comments') },
  }
  return assocSchema(createSchema({ typeDefs, resolvers }))
}
