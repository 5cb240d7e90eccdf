// A NestJS application as it was written, with guards and with services that take an id. One line in `start` changes.
import 'reflect-metadata'
import {
  type CanActivate,
  Controller,
  type ExecutionContext,
  Get,
  Inject,
  Injectable,
  Module,
  UseGuards,
} from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { autobatchClient } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'

@Injectable()
class SignedIn implements CanActivate {
  constructor(@Inject('prisma') private readonly prisma: PrismaClient) {}

  async canActivate(context: ExecutionContext) {
    const id = Number(context.switchToHttp().getRequest().headers['x-user'] ?? 0)
    return (await this.prisma.user.count({ where: { id } })) > 0
  }
}

@Injectable()
class PostService {
  constructor(@Inject('prisma') private readonly prisma: PrismaClient) {}

  list() {
    return this.prisma.post.findMany({ select: { id: true }, orderBy: { id: 'asc' } })
  }

  async describe(id: number) {
    const post = await this.prisma.post.findUniqueOrThrow({ where: { id }, include: { user: true } })
    const [comments, latest] = await Promise.all([
      this.prisma.comment.count({ where: { postId: id } }),
      this.prisma.comment.findFirst({ where: { postId: id }, orderBy: { id: 'desc' } }),
    ])
    return { title: post.title, author: post.user.name, comments, latest: latest?.text }
  }
}

@Controller('feed')
@UseGuards(SignedIn)
class FeedController {
  constructor(@Inject(PostService) private readonly posts: PostService) {}

  @Get()
  async feed() {
    return Promise.all((await this.posts.list()).map(({ id }) => this.posts.describe(id)))
  }
}

export async function start(client: PrismaClient, isMerging = true) {
  const prisma = isMerging ? autobatchClient(client) : client

  @Module({
    controllers: [FeedController],
    providers: [{ provide: 'prisma', useValue: prisma }, PostService],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, { logger: ['error'] })
  await app.listen(0, '127.0.0.1')
  return { url: `${await app.getUrl()}/feed`, stop: () => app.close() }
}
