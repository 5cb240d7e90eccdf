// CommonJS, as a NestJS project compiles to.
import 'reflect-metadata'
import { ApolloDriver } from '@nestjs/apollo'
import { Inject, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { Context, GraphQLModule, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql'
import { configure, loadAssoc } from 'prisma-assoc'
import type { Comment, Post, PrismaClient, User } from '../../prisma/.generated/client/client.js'

// Each load passes its request as the scope, so that two requests never share a query.
type RequestContext = { req: object }

@Resolver('User')
class UserResolver {
  constructor(@Inject('prisma') private readonly prisma: PrismaClient) {}

  @Query()
  users() {
    return this.prisma.user.findMany()
  }

  @ResolveField()
  posts(@Parent() user: User, @Context() { req }: RequestContext) {
    return loadAssoc(user, 'posts', { scope: req })
  }
}

@Resolver('Post')
class PostResolver {
  @ResolveField()
  comments(@Parent() post: Post, @Context() { req }: RequestContext) {
    return loadAssoc(post, 'comments', { scope: req })
  }
}

@Resolver('Comment')
class CommentResolver {
  @ResolveField()
  user(@Parent() comment: Comment, @Context() { req }: RequestContext) {
    return loadAssoc(comment, 'user', { scope: req })
  }
}

export async function start(prisma: PrismaClient) {
  configure({ client: prisma })
  const { typeDefs } = await import('./type-defs.js')

  @Module({
    imports: [GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs, playground: false })],
    providers: [{ provide: 'prisma', useValue: prisma }, UserResolver, PostResolver, CommentResolver],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, { logger: ['error'] })
  await app.listen(0, '127.0.0.1')
  return { url: `${await app.getUrl()}/graphql`, stop: () => app.close() }
}
