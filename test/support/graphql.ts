import { buildSchema, defaultFieldResolver, graphql } from 'graphql'

export function schemaOf(typeDefs, resolvers) {
  const schema = buildSchema(typeDefs)
  for (const [typeName, fields] of Object.entries(resolvers)) {
    const type = schema.getType(typeName)
    for (const [name, resolver] of Object.entries(fields)) {
      if (name.startsWith('__')) type[name.slice(2)] = resolver
      else
        Object.assign(
          type.getFields()[name],
          typeof resolver === 'function' ? { resolve: resolver } : resolver,
        )
    }
  }
  return schema
}

/** The result as a client would see it. */
export async function execute(schema, source, rest = {}) {
  return JSON.parse(JSON.stringify(await graphql({ schema, source, ...rest })))
}

export async function dataOf(schema, source, rest) {
  const { data, errors } = await execute(schema, source, rest)
  if (errors) throw new Error(errors[0].message)
  return data
}

/** Wraps resolvers in place, as Apollo Server and Envelop do. */
export function wrapping(schema, wrapper, only = /./) {
  for (const type of Object.values(schema.getTypeMap())) {
    if (type.name.startsWith('__') || !('isTypeOf' in type)) continue
    for (const field of Object.values(type.getFields())) {
      const { resolve = defaultFieldResolver } = field
      if (only.test(`${type.name}.${field.name}`)) field.resolve = (...call) => wrapper(resolve, ...call)
    }
  }
  return schema
}
