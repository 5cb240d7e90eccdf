import { defineConfig } from '@prisma/orm-postgres/config'
import { definePrismaConfig } from 'prisma/config'

export default definePrismaConfig({
  orm: defineConfig({
    contract: './.generated/contract.prisma',
    migrations: { dir: './.generated/migrations' },
    db: { connection: process.env.DATABASE_URL },
  }),
})
