import type { DmmfDatamodel, DmmfEnum, DmmfField, DmmfModel } from './dmmf.js'
import { type Arguments, attributesOf, type Block, blocksOf } from './schema-syntax.js'

const KINDS: Record<string, string> = { model: 'object', view: 'object', type: 'object', enum: 'enum' }

/**
 * Rebuilds from schema text the DMMF that Prisma 7 strips at run time. The published parsers either reject
 * valid schemas or are tied to one Prisma version, so this reads what relations need and skips the rest.
 */
export function scanSchema(text: string): DmmfDatamodel {
  const blocks = blocksOf(text).filter((block) => Object.hasOwn(KINDS, block.keyword))
  const keywords = new Map(blocks.map((block) => [block.name, block.keyword]))
  const models: DmmfModel[] = []
  const enums: DmmfEnum[] = []
  for (const block of blocks) {
    if (block.keyword === 'type') continue
    const attributes = block.lines
      .filter((line) => line[0] === '@@')
      .flatMap((line) => [...attributesOf(line)])
    const members = block.lines.filter((line) => line[0] !== '@@')
    if (block.keyword === 'enum') {
      const values = members.map((line) => ({
        name: line[0]!,
        dbName: nameIn(attributesOf(line).get('map')),
      }))
      enums.push({ name: block.name, values })
    } else if (!attributes.some(([name]) => name === 'ignore')) {
      models.push(scanModel(block, attributes, members, keywords))
    }
  }
  return { models, enums }
}

function scanModel(
  block: Block,
  attributes: [string, Arguments][],
  members: string[][],
  keywords: Map<string, string>,
): DmmfModel {
  const all = (wanted: string): Arguments[] =>
    attributes.filter(([name]) => name === wanted).map(([, args]) => args)
  const [id] = all('id')
  let fields: DmmfField[] | undefined
  return {
    name: block.name,
    dbName: nameIn(all('map')[0]),
    schema: nameIn(all('schema')[0]),
    primaryKey: id ? { fields: fieldsIn(id) } : null,
    uniqueFields: all('unique').map(fieldsIn),
    // Read on demand: a first load needs two models of what may be hundreds.
    get fields() {
      return (fields ??= members.flatMap((line) => scanField(block.name, line, keywords) ?? []))
    },
  }
}

function scanField(model: string, line: string[], keywords: Map<string, string>): DmmfField | undefined {
  const [name, type, modifier] = line as [string, string, string?]
  const attributes = attributesOf(line)
  if (attributes.has('ignore') || (type === 'Unsupported' && modifier === '(')) return undefined
  const keyword = keywords.get(type)
  const native = [...attributes].find(([attribute]) => attribute.includes('.'))
  const field: DmmfField = {
    name,
    type,
    kind: keyword ? KINDS[keyword]! : 'scalar',
    dbName: nameIn(attributes.get('map')),
    isList: modifier === '[',
    isRequired: modifier !== '?',
    isId: attributes.has('id'),
    isUnique: attributes.has('unique'),
    nativeType: native ? [native[0].slice(native[0].indexOf('.') + 1), [...native[1].values()].flat()] : null,
  }
  if (keyword !== 'model' && keyword !== 'view') return field
  const relation = attributes.get('relation')
  return {
    ...field,
    relationName: nameIn(relation) ?? [model, type].sort().join('To'),
    relationFromFields: relation?.get('fields') ?? [],
    relationToFields: relation?.get('references') ?? [],
  }
}

function nameIn(args: Arguments | undefined): string | null {
  return (args?.get('name') ?? args?.get(0))?.[0] ?? null
}

function fieldsIn(args: Arguments): string[] {
  return args.get('fields') ?? args.get(0) ?? []
}
