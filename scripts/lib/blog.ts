import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { sql } from './postgres.js'
import { buildClient, root } from './prisma-cli.js'

const read = (name: string): string => readFileSync(join(root, 'prisma', name), 'utf8')

/** Generates the blog's client into `prisma/.generated/client`, and gives the SQL of its tables. */
export function buildBlog(): Promise<string> {
  const schema = read('schema.prisma').replace('"./.generated/client"', '"../client"')
  return buildClient(join(root, 'prisma', '.generated'), { 'schema.prisma': schema })
}

export async function seedBlog(url: string): Promise<void> {
  await sql(url, (await buildBlog()) + read('seed.sql'))
}
