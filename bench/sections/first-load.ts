import { deepStrictEqual } from 'node:assert'
import { createAssoc } from 'prisma-assoc'
import { connect } from '../data.js'
import { report, timeOf } from '../measure.js'

const prisma = await connect('wide')
let post
const prismaMs = await timeOf(async () => (post = await prisma.post.findFirst()))

// With the relation at hand there is no query: this is reading the schema and telling the record's model.
const held = { ...post, user: { id: post.userId } }
const model = process.argv[2]
const oursMs = await timeOf(async () =>
  deepStrictEqual(await createAssoc({ client: prisma }).loadAssoc(held, 'user', { model }), held.user),
)
report({ prismaMs, oursMs })
