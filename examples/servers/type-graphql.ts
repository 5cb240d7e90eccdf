import 'reflect-metadata'
import { createYoga } from 'graphql-yoga'
import { autobatchSchema, loadAssoc } from 'prisma-assoc'
import {
  Authorized,
  buildSchema,
  Ctx,
  Field,
  FieldResolver,
  ObjectType,
  Query,
  Resolver,
  Root,
} from 'type-graphql'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'

interface Context {
  client: PrismaClient
  request: Request
}

@ObjectType()
class User {
  @Field(() => String) name!: string
}

@ObjectType()
class Post {
  @Field(() => String) title!: string
}

@ObjectType()
class Comment {
  @Field(() => String) text!: string
}

// Each field keeps its method, and with it `@Authorized` and its middleware. Only the query inside changes.
@Resolver(() => User)
class UserResolver {
  @Query(() => [User])
  users(@Ctx() { client }: Context) {
    return client.user.findMany()
  }

  @FieldResolver(() => [Post])
  posts(@Root() user: User, @Ctx() { client }: Context) {
    return loadAssoc(user, 'posts', { client })
  }
}

@Resolver(() => Post)
class PostResolver {
  @Authorized()
  @FieldResolver(() => [Comment])
  comments(@Root() post: Post, @Ctx() { client }: Context) {
    return loadAssoc(post, 'comments', { client })
  }
}

@Resolver(() => Comment)
class CommentResolver {
  @FieldResolver(() => User)
  user(@Root() comment: Comment, @Ctx() { client }: Context) {
    return loadAssoc(comment, 'user', { client })
  }
}

export async function start(prisma: PrismaClient) {
  const schema = await buildSchema({
    resolvers: [UserResolver, PostResolver, CommentResolver],
    authChecker: ({ context }: { context: Context }) => context.request.headers.get('x-role') !== 'guest',
  })
  // autobatchSchema keeps each request's loads apart, and together behind a check that waits.
  return listen(createYoga({ schema: autobatchSchema(schema), context: { client: prisma } }), '/graphql')
}
