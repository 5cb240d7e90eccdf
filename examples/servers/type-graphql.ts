import 'reflect-metadata'
import { createYoga } from 'graphql-yoga'
import { createAssoc } from 'prisma-assoc'
import { buildSchema, Field, ObjectType, Query, Resolver } from 'type-graphql'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'

@ObjectType()
class User {
  @Field(() => String) name!: string
  @Field(() => [Post]) posts!: Post[]
}

@ObjectType('Article')
class Post {
  @Field(() => String) title!: string
  @Field(() => [Comment]) comments!: Comment[]
}

@ObjectType()
class Comment {
  @Field(() => String) text!: string
  @Field(() => User) user!: User
}

export async function start(prisma: PrismaClient) {
  @Resolver()
  class Root {
    @Query(() => [User])
    users() {
      return prisma.user.findMany()
    }
  }

  const { assocSchema, resolveAssoc } = createAssoc({ client: prisma })
  const schema = assocSchema(await buildSchema({ resolvers: [Root] }), {
    models: { Article: 'Post' },
    resolvers: {
      User: { posts: resolveAssoc('posts') },
      Article: { comments: resolveAssoc('comments') },
      Comment: { user: resolveAssoc('user') },
    },
  })
  return listen(createYoga({ schema }), '/graphql')
}
