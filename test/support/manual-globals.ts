// The names that the manual's examples may use without declaring them.
import { PrismaPg } from '@prisma/adapter-pg'
import { buildSchema, type GraphQLSchema } from 'graphql'
import * as Db from '../../prisma/.generated/client/client.js'

declare global {
  type Post = Db.Post
  type User = Db.User
  type Comment = Db.Comment
  type Context = { prisma: typeof prisma; api: typeof api; me: User }
  var prisma: Db.PrismaClient
  var posts: Db.Post[]
  var post: Db.Post
  var user: Db.User
  var api: { users(ids: number[]): Promise<Db.User[]> }
  var typeDefs: string
  var schema: GraphQLSchema
  var checkAccess: (post: Db.Post) => Promise<void>
}

declare module 'prisma-assoc' {
  interface Register {
    client: typeof prisma
  }
}

export const TYPES = `
  type Query {
    Post: [Post!]!, User: [User!]!, Comment: [Comment!]!, Query: [Query!]!
    posts(first: Int): [Post!]!, post(id: Int = 1): Post!, feed: Page!
  }
  type Post {
    id: Int!, title: String!, author: String!, authorName: String!, user: User!, editor: User!, namesakes: [Post!]!
    commentCount: Int!, answeredByMe: Boolean!
  }
  type User {
    id: Int!, posts: [Post!]!, feed(first: Int): Page!, lastPost: Post!, topics: [Tag!]!, likes: Int!
    postCount: Int!, postsByStatus: [StatusCount!]!
  }
  type Comment { user: User!, post: Post! }
  type StatusCount { count: Int! }
  type Tag { id: Int! }
  type Page { nodes: [Post!]! }`

export async function defineGlobals(url: string): Promise<void> {
  globalThis.prisma = new Db.PrismaClient({ adapter: new PrismaPg({ connectionString: url }) })
  globalThis.posts = await prisma.post.findMany()
  globalThis.post = posts[0]!
  globalThis.user = await prisma.user.findFirstOrThrow()
  globalThis.api = { users: (ids) => prisma.user.findMany({ where: { id: { in: ids } } }) }
  globalThis.typeDefs = TYPES
  globalThis.schema = buildSchema(TYPES)
  globalThis.checkAccess = ({ id }) => new Promise((resolve) => setTimeout(resolve, id % 5))
}
