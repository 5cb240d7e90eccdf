import type { DmmfEnum, DmmfField, DmmfModel } from '../types/dmmf.js'
import type { Catalogue, Index } from './catalogue.js'
import {
  type AttributeArguments,
  type Block,
  type Line,
  readAttributes,
  splitBlocks,
  splitLines,
} from './schema-syntax.js'

const KINDS: Record<string, string> = { model: 'object', view: 'object', type: 'object', enum: 'enum' }

/**
 * Rebuilds from schema text the DMMF that Prisma 7 strips at run time. The published parsers either reject
 * valid schemas or are tied to one Prisma version, so this reads what relations need and skips the rest.
 */
export function scanSchema(text: string): Catalogue {
  const blocks = splitBlocks(text).filter((block) => Object.hasOwn(KINDS, block.keyword))
  const keywords = new Map(blocks.map((block) => [block.name, block.keyword]))
  const isIgnored = (body: string): boolean =>
    body.includes('ignore') && blockAttributes(splitLines(body), 'ignore').length > 0
  const models = blocks.filter(({ keyword, body }) => /^(model|view)$/.test(keyword) && !isIgnored(body))
  const enums = blocks.filter(({ keyword }) => keyword === 'enum')
  return {
    models: new Map(
      models.map((block) => [
        block.name,
        {
          mayHave: (field) => block.body.includes(field) || block.body.includes('\\'),
          read: () => scanModel(block, keywords),
          mayBeView: block.keyword === 'view',
          readIndexes: () => scanIndexes(block),
        },
      ]),
    ),
    enums: new Map(enums.map((block) => [block.name, () => scanEnum(block)])),
  }
}

function blockAttributes(lines: Line[], name: string): AttributeArguments[] {
  return lines.filter((line) => line[0] === '@@').flatMap((line) => readAttributes(line).get(name) ?? [])
}

function scanEnum({ name, body }: Block): DmmfEnum {
  const lines = splitLines(body).filter((line) => line[0] !== '@@')
  return {
    name,
    values: lines.map((line) => ({ name: line[0], dbName: readName(readAttributes(line).get('map')) })),
  }
}

function scanModel({ name, body }: Block, keywords: Map<string, string>): DmmfModel {
  const lines = splitLines(body)
  const [id] = blockAttributes(lines, 'id')
  return {
    name,
    dbName: readName(blockAttributes(lines, 'map')[0]),
    schema: readName(blockAttributes(lines, 'schema')[0]),
    primaryKey: id ? readKey(id) : null,
    uniqueIndexes: blockAttributes(lines, 'unique').map(readKey),
    uniqueFields: blockAttributes(lines, 'unique').map(readFields),
    fields: lines.filter((line) => line[0] !== '@@').flatMap((line) => scanField(name, line, keywords) ?? []),
  }
}

function scanIndexes({ keyword, body }: Block): Index[] {
  // A view's `@unique` is a claim, with no index behind it.
  if (keyword !== 'model') return []
  return splitLines(body)
    .map(scanIndex)
    .filter((index) => index !== undefined)
}

/** Returns `undefined` unless the line declares a B-tree index of all rows, with the default operator classes. */
function scanIndex(line: Line): Index | undefined {
  const attributes = readAttributes(line)
  const args = attributes.get('index') ?? attributes.get('unique') ?? attributes.get('id')
  if (!args || args.has('where')) return undefined
  const type = args.get('type')?.[0] ?? 'BTree'
  if (type !== 'BTree') return undefined
  const isOnField = line[0] !== '@@'
  if (isOnField) return [{ name: line[0], descending: args.get('sort')?.[0] === 'Desc' }]

  const text = line.filter((token) => token[0] !== '"').join(' ')
  if (text.includes(' ops : ')) return undefined
  return readFields(args).map((name) => ({ name, descending: text.includes(` ${name} ( sort : Desc`) }))
}

function scanField(model: string, line: Line, keywords: Map<string, string>): DmmfField | undefined {
  const [name, type = '', modifier] = line
  const attributes = readAttributes(line)
  if (attributes.has('ignore') || (type === 'Unsupported' && modifier === '(')) return undefined
  const keyword = keywords.get(type)
  const field: DmmfField = {
    name,
    type,
    kind: KINDS[keyword ?? ''] ?? 'scalar',
    dbName: readName(attributes.get('map')),
    isList: modifier === '[',
    isRequired: modifier !== '?',
    isId: attributes.has('id'),
    isUnique: attributes.has('unique'),
    nativeType: readNativeType(attributes),
  }
  if (keyword !== 'model' && keyword !== 'view') return field
  const relation = attributes.get('relation')
  return {
    ...field,
    relationName: readName(relation) ?? [model, type].sort().join('To'),
    relationFromFields: relation?.get('fields') ?? [],
    relationToFields: relation?.get('references') ?? [],
  }
}

/** A native type's attribute starts with the datasource's name, as in `@db.VarChar(20)`. */
function readNativeType(attributes: Map<string, AttributeArguments>): DmmfField['nativeType'] {
  for (const [attribute, args] of attributes) {
    const dot = attribute.indexOf('.')
    if (dot >= 0) return [attribute.slice(dot + 1), [...args.values()].flat()]
  }
  return null
}

function readName(args: AttributeArguments | undefined): string | null {
  return (args?.get('name') ?? args?.get(0))?.[0] ?? null
}

function readFields(args: AttributeArguments): string[] {
  return args.get('fields') ?? args.get(0) ?? []
}

function readKey(args: AttributeArguments): { name: string | null; fields: string[] } {
  return { name: args.get('name')?.[0] ?? null, fields: readFields(args) }
}
