// The resolver types that GraphQL Code Generator makes, with Prisma's models as mappers.
import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { expect, it } from 'vitest'
import { typeCheck } from '../../../scripts/lib/commands.js'
import { buildClient, root } from '../../../scripts/lib/prisma-cli.js'

const require = createRequire(import.meta.url)
const read = (name) => readFileSync(`${root}test/types/codegen/${name}`, 'utf8')
const folder = `${root}test/.generated/codegen`
await buildClient(folder, { 'schema.prisma': read('schema.prisma') })

const models = ['User', 'Team', 'Membership', 'Collection', 'Invite']
const types = await require('@graphql-codegen/core').codegen({
  filename: 'resolvers.ts',
  schema: require('graphql').parse(read('schema.graphql')),
  documents: [],
  plugins: [{ typescript: {} }, { resolvers: {} }],
  pluginMap: {
    typescript: require('@graphql-codegen/typescript'),
    resolvers: require('@graphql-codegen/typescript-resolvers'),
  },
  config: {
    federation: true,
    useTypeImports: true,
    contextType: '{ me: { id: number } }',
    mappers: Object.fromEntries(models.map((name) => [name, `./client/client.js#${name} as ${name}Row`])),
  },
})
writeFileSync(`${folder}/resolvers.ts`, types)

it.each(['registered', 'unregistered'])(
  'compiles the %s resolver map, and refuses the lines that it marks',
  async (name) => {
    expect(await typeCheck([`test/types/codegen/${name}.ts`], '--declaration')).toBe('')
  },
)
