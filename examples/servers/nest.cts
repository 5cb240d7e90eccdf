// Code first, in CommonJS, as a NestJS project compiles to.
import 'reflect-metadata'
import { ApolloDriver, type ApolloDriverConfig } from '@nestjs/apollo'
import { Inject, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { Field, GraphQLModule, ObjectType, Query, Resolver } from '@nestjs/graphql'
import { assocSchema, configure, resolveAssoc } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'

@ObjectType()
class User {
  @Field(() => String) name!: string
  @Field(() => [Post]) posts!: Post[]
}

@ObjectType()
class Post {
  @Field(() => String) title!: string
  @Field(() => [Comment]) comments!: Comment[]
}

@ObjectType()
class Comment {
  @Field(() => String) text!: string
  @Field(() => User) user!: User
}

@Resolver(() => User)
class UserResolver {
  constructor(@Inject('prisma') private readonly prisma: PrismaClient) {}

  @Query(() => [User])
  users() {
    return this.prisma.user.findMany()
  }
}

// Nest gives every field a resolver, so the relations are named.
const resolvers = {
  User: { posts: resolveAssoc('posts') },
  Post: { comments: resolveAssoc('comments') },
  Comment: { user: resolveAssoc('user') },
}

export async function start(prisma: PrismaClient) {
  configure({ client: prisma })
  const graphql = GraphQLModule.forRoot<ApolloDriverConfig>({
    driver: ApolloDriver,
    autoSchemaFile: true,
    playground: false,
    transformSchema: (schema) => assocSchema(schema, { resolvers }),
  })

  @Module({ imports: [graphql], providers: [{ provide: 'prisma', useValue: prisma }, UserResolver] })
  class AppModule {}

  const app = await NestFactory.create(AppModule, { logger: ['error'] })
  await app.listen(0, '127.0.0.1')
  return { url: `${await app.getUrl()}/graphql`, stop: () => app.close() }
}
