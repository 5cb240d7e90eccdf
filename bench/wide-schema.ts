import { buildClient } from '../scripts/lib/prisma-cli.js'
import { folderOf, schemaText } from './data.js'

export const wideFolder = folderOf('wide')

/** A client for the benchmark's 5 models and 195 more, each with 12 columns and a relation to the one before. */
export function buildWideClient() {
  const models = Array.from(
    { length: 195 },
    (_, n) => `
    /// Model number ${n}.
    model Thing${n} {
      id Int @id @default(autoincrement())
      name String @db.VarChar(80)
      createdAt DateTime @default(now()) @map("created_at")
      ${Array.from({ length: 8 }, (_, column) => `field${n}x${column} String?`).join('\n')}
      ownerId Int
      ${n > 0 ? `owner Thing${n - 1} @relation(fields: [ownerId], references: [id])` : ''}
      ${n < 194 ? `things Thing${n + 1}[]` : ''}
      @@index([ownerId])
    }`,
  )
  return buildClient(wideFolder, { 'schema.prisma': schemaText + models.join('\n') })
}
