import SchemaBuilder from '@pothos/core'
import PrismaPlugin from '@pothos/plugin-prisma'
import internals from '@prisma/internals'
import { schemaText } from '../data.js'
import { first, newest } from './types.js'

const dmmf = await internals.getDMMF({ datamodel: schemaText })

export function pothosSchema(client) {
  const builder = new SchemaBuilder({
    plugins: [PrismaPlugin],
    prisma: { client, dmmf },
    defaultFieldNullability: false,
  })
  const take = (t) => ({ take: t.arg.int({ required: true }) })
  const object = (name, fields) =>
    builder.prismaObject(name, { fields: (t) => ({ id: t.exposeInt('id'), ...fields(t) }) })
  object('User', (t) => ({
    name: t.exposeString('name'),
    posts: t.relation('posts'),
    newest: t.relation('posts', { args: take(t), query: (args) => newest(args.take) }),
  }))
  object('Post', (t) => ({
    title: t.exposeString('title'),
    user: t.relation('user', { nullable: true }),
    comments: t.relation('comments'),
  }))
  object('Comment', (t) => ({ text: t.exposeString('text'), user: t.relation('user', { nullable: true }) }))
  object('Shipment', (t) => ({ order: t.relation('order', { nullable: true }) }))
  builder.prismaObject('Order', { fields: (t) => ({ total: t.exposeInt('total') }) })
  const list = (t, type) =>
    t.prismaField({
      type: [type],
      args: take(t),
      resolve: (query, _, args) => client[type.toLowerCase()].findMany({ ...query, ...first(args.take) }),
    })
  builder.queryType({
    fields: (t) => ({ posts: list(t, 'Post'), users: list(t, 'User'), shipments: list(t, 'Shipment') }),
  })
  return builder.toSchema()
}
