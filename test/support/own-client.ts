import { join } from 'node:path'
import { buildClient, root } from '../../scripts/lib/prisma-cli.js'

/** Generates a Prisma 7 client for a test's own models, and gives it with the SQL of their tables. */
export async function generateClient(name, provider, models, previewFeatures = []) {
  const folder = join(root, 'test/.generated', name)
  const tables = await buildClient(folder, {
    'schema.prisma': `
      generator client {
        provider = "prisma-client"
        output = "../client"
        previewFeatures = ${JSON.stringify(previewFeatures)}
      }
      datasource db {
        provider = "${provider}"
      }
      ${models}`,
  })
  return { tables, ...(await import(join(folder, 'client/client.ts'))) }
}
