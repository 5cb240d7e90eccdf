// Code first, in CommonJS, as a NestJS project compiles to.
import 'reflect-metadata'
import { ApolloDriver, type ApolloDriverConfig } from '@nestjs/apollo'
import { type CanActivate, type ExecutionContext, Inject, Module, UseGuards } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import {
  Field,
  GqlExecutionContext,
  GraphQLModule,
  ObjectType,
  Parent,
  Query,
  ResolveField,
  Resolver,
} from '@nestjs/graphql'
import { autobatchSchema, loadAssoc } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'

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

class NoGuests implements CanActivate {
  canActivate(context: ExecutionContext) {
    return GqlExecutionContext.create(context).getContext().req.headers['x-role'] !== 'guest'
  }
}

// Each field keeps its method, and with it its guards and interceptors. Only the query inside changes.
@Resolver(() => User)
class UserResolver {
  constructor(@Inject('prisma') private readonly client: PrismaClient) {}

  @Query(() => [User])
  users() {
    return this.client.user.findMany()
  }

  @ResolveField(() => [Post])
  posts(@Parent() user: User) {
    return loadAssoc(user, 'posts', { client: this.client })
  }
}

@Resolver(() => Post)
class PostResolver {
  constructor(@Inject('prisma') private readonly client: PrismaClient) {}

  @ResolveField(() => [Comment])
  @UseGuards(NoGuests)
  comments(@Parent() post: Post) {
    return loadAssoc(post, 'comments', { client: this.client })
  }
}

@Resolver(() => Comment)
class CommentResolver {
  constructor(@Inject('prisma') private readonly client: PrismaClient) {}

  @ResolveField(() => User)
  user(@Parent() comment: Comment) {
    return loadAssoc(comment, 'user', { client: this.client })
  }
}

export async function start(prisma: PrismaClient) {
  const graphql = GraphQLModule.forRoot<ApolloDriverConfig>({
    driver: ApolloDriver,
    autoSchemaFile: true,
    playground: false,
    fieldResolverEnhancers: ['guards'],
    // Keeps each request's loads apart, and together behind a guard that waits.
    transformSchema: (schema) => autobatchSchema(schema),
  })

  @Module({
    imports: [graphql],
    providers: [{ provide: 'prisma', useValue: prisma }, UserResolver, PostResolver, CommentResolver],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, { logger: false })
  await app.listen(0, '127.0.0.1')
  return { url: `${await app.getUrl()}/graphql`, stop: () => app.close() }
}
