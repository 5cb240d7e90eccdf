// As `nest build` leaves an application: CommonJS from tsc, with decorators and a map beside each file.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { expect, it } from 'vitest'
import { node } from '../../../scripts/lib/commands.js'
import { sql } from '../../../scripts/lib/postgres.js'
import { buildClient, root } from '../../../scripts/lib/prisma-cli.js'
import { emptyDatabase } from '../../support/database.js'
import { sitesIn } from '../../support/sites.js'

const cwd = join(import.meta.dirname, '.generated', 'nest')
const schema = readFileSync(join(root, 'prisma/schema.prisma'), 'utf8')
  .replace(
    /generator client {[^}]*}/,
    'generator client {\nprovider = "prisma-client-js"\noutput = "../client"\n}',
  )
  .replace('provider = "postgresql"', '$&\nurl = env("DATABASE_URL")')
const url = await emptyDatabase()
await sql(url, await buildClient(cwd, { 'schema.prisma': schema }))

const SOURCE = `import 'reflect-metadata'
import { Controller, Get, Injectable, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { autobatchClient, findNPlusOne } from '${join(root, 'dist/index.cjs')}'
import { PrismaClient } from '../client'

@Injectable()
class PrismaService extends PrismaClient {
  constructor() {
    super()
    return autobatchClient(this)
  }
}

@Injectable()
class CommentService {
  constructor(private readonly prisma: PrismaService) {}

  async count(postId: number) {
    return await this.prisma.comment.count({ where: { postId } }) // service
  }
}

@Controller()
class FeedController {
  constructor(private readonly comments: CommentService) {}

  @Get()
  async feed() {
    for (const id of [1, 2, 3]) await this.comments.count(id) // loop
  }
}

@Module({ controllers: [FeedController], providers: [PrismaService, CommentService] })
class AppModule {}

NestFactory.createApplicationContext(AppModule, { logger: false }).then(async (app) => {
  console.log(JSON.stringify((await findNPlusOne(() => app.get(FeedController).feed())).repeats))
  await app.get(PrismaService).$disconnect()
})`

it('gives the places in a NestJS application’s source', async () => {
  const file = join(cwd, 'src/main.ts')
  for (const folder of ['src', 'dist']) mkdirSync(join(cwd, folder), { recursive: true })
  writeFileSync(file, SOURCE)
  writeFileSync(join(cwd, 'package.json'), '{}')
  ts.createProgram([file], {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2021,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    sourceMap: true,
    noResolve: true,
    outDir: join(cwd, 'dist'),
  }).emit()
  const repeats = JSON.parse(await node(['dist/main.js'], { cwd, env: { DATABASE_URL: url } }))
  expect(repeats).toMatchObject([{ count: 3 }])
  expect(repeats[0].stack.slice(0, 2)).toEqual(['service', 'loop'].map(sitesIn(file, 'src/main.ts')))
})
