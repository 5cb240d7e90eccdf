import type { DirectiveNode, GraphQLResolveInfo, StringValueNode } from 'graphql'
import { isRecord, show } from '../../check-arguments.js'
import { AssocError } from '../../errors.js'
import { findCodec } from '../../keys/column-values.js'
import { type Fields, readField } from '../../keys/key-shape.js'
import type { Column, Model } from '../../relations/datamodel.js'
import { findUniqueKeys, listUniqueKeys } from '../../relations/lookup.js'
import type { DmmfField } from '../../types/dmmf.js'
import type { Provider } from '../../providers.js'

/** The columns that a federation reference names a row by, and filters for the parts that only a relation has. */
export function readReferenceKey(
  reference: Fields,
  model: Model,
  provider: Provider,
  info: GraphQLResolveInfo | undefined,
): { key: Fields; filters: Fields[] } {
  const declared = listKeyFields(reference, model, info)
  const key: Fields = {}
  for (const [name, column] of model.columns) {
    const value = column.isList ? undefined : readField(reference, name)
    const isPart = declared?.has(name) ?? isIdentifier(model, name)
    if (value !== undefined && isPart) key[name] = value
  }

  const filters: Fields[] = []
  for (const [name, field] of model.relationFields) {
    const nested = readField(reference, name)
    if (!isRecord(nested) || field.isList || declared?.has(name) === false) continue
    for (const column of model.relation(name).target.columns.values()) {
      const value = readField(nested, column.name)
      if (value === undefined) continue
      const foreignKey = findForeignKey(field, column)
      if (foreignKey && !Object.hasOwn(key, foreignKey)) key[foreignKey] = value
      else filters.push({ [name]: { is: buildValueFilter(column, value, provider) } })
    }
  }

  const held = findUniqueKeys(model).filter((names) => names.every((name) => Object.hasOwn(key, name)))
  if (held.length === 0) {
    throw new AssocError(
      'MISSING_KEY',
      `The reference ${show(reference)} holds no unique key of ${model.name}, which has ${listUniqueKeys(model)}. ` +
        'Name one in the @key directive, or call loadBy in a resolver of your own.',
    )
  }
  if (!held.some((names) => names.every((name) => key[name] !== null))) return { key, filters }
  // A null in a key matches no row, so beside a complete unique key a null becomes a filter.
  for (const name of Object.keys(key).filter((name) => key[name] === null)) {
    delete key[name]
    if (declared) filters.push({ [name]: model.columns.get(name)?.isRequired ? { in: [] } : null })
  }
  return { key, filters }
}

/** The foreign key field that refers to this column of the relation's target. */
function findForeignKey(field: DmmfField, column: Column): string | undefined {
  const position = field.relationToFields?.indexOf(column.name) ?? -1
  return field.relationFromFields?.[position]
}

/** A value that the column cannot hold matches nothing. */
function buildValueFilter(column: Column, given: unknown, provider: Provider): Fields {
  const codec = findCodec(column, provider)
  const value = codec.read(given)
  return { [column.name]: value === undefined ? { in: [] } : codec.write(value) }
}

/** The top-level fields of each `@key` that the reference holds whole. `undefined` if the schema shows no such key. */
function listKeyFields(
  reference: Fields,
  model: Model,
  info: GraphQLResolveInfo | undefined,
): Set<string> | undefined {
  const typeName = typeof reference.__typename === 'string' ? reference.__typename : model.name
  const type = info?.schema?.getType(typeName)
  const definitions = [type?.astNode, ...(type?.extensionASTNodes ?? [])]
  const keys = definitions
    .flatMap((node) => node?.directives ?? [])
    .filter(({ name }) => /^(federation__)?key$/.test(name.value))
    .map(readKeyDirective)
    .filter((names) => names.length > 0 && names.every((name) => readField(reference, name) !== undefined))
  return keys.length > 0 ? new Set(keys.flat()) : undefined
}

function readKeyDirective(directive: DirectiveNode): string[] {
  const argument = directive.arguments?.find(({ name }) => name.value === 'fields')
  const selection = argument?.value as StringValueNode | undefined
  return keepTopLevel(selection?.value ?? '')
}

function keepTopLevel(selection: string): string[] {
  let depth = 0
  const tokens = selection.match(/\w+|[{}]/g) ?? []
  return tokens.filter((token) => {
    if (token === '{') depth++
    if (token === '}') depth--
    return depth === 0 && token !== '}'
  })
}

/** With no `@key` directive to go by, a column that looks like no identifier is taken to have come by `@requires`. */
function isIdentifier(model: Model, name: string): boolean {
  const keys = [...findUniqueKeys(model), ...model.foreignKeys]
  return keys.some((key) => key.includes(name)) || /(Id|ID|_id|Key)$|^(tenant|org)$/.test(name)
}
