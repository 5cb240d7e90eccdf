// Recognises queries that walk a tree: each takes its keys from the rows of the one before.
import type { Model } from '../../relations/datamodel.js'
import { isInFilter, readColumnFilter } from '../argument-paths.js'
import { type Change, hasNewList } from './steps.js'
import { listSources } from './values.js'

const MAX_REMEMBERED = 1000

export class Walk {
  /** For each column of the answers, how many queries took their keys from that column. */
  private readonly stepsByColumn = new Map<string, number>()
  /** The lists of keys that were asked for. A walk never asks for one twice, but a loop over a few ids does. */
  private readonly asked = new Set<string>()
  private comparisons = 0
  private hasList = false
  private followsSelfRelation = false

  /** How many levels were read after the first, each with one query. 0 if this is no such walk. */
  get levels(): number {
    return this.hasList ? this.steps : 0
  }

  /** Whether the walk takes one query for each row, as a walk up the parents does. */
  get isChain(): boolean {
    return !this.hasList && this.followsSelfRelation && this.steps > 0
  }

  add(change: Change): void {
    const { query, before, after, differences, answer } = change
    this.comparisons++
    if (!answer) return
    const columns = differences.flatMap((path) => {
      if (this.asked.size < MAX_REMEMBERED) this.asked.add(`${path} ${before.get(path)?.text}`)
      if (this.asked.has(`${path} ${after.get(path)?.text}`)) return []
      return listSources(answer.columns, after.get(path)).filter((column) => mayLeadTo(change, column, path))
    })
    const names = [...columns, ...differences.flatMap((path) => path.split('.'))]
    this.followsSelfRelation ||= names.some(
      (name) => findReferredModel(query.definition, name) === query.model,
    )
    for (const column of new Set(columns))
      this.stepsByColumn.set(column, (this.stepsByColumn.get(column) ?? 0) + 1)
    this.hasList ||= columns.length > 0 && hasNewList(change)
  }

  /** Small ids match some column by chance, so most of the queries must follow one column. */
  private get steps(): number {
    const most = Math.max(0, ...this.stepsByColumn.values())
    return most * 2 > this.comparisons ? most : 0
  }
}

/** Whether a column of one level's rows can hold the keys that the next level is asked for, at the argument `path`. */
function mayLeadTo({ query }: Change, column: string, path: string): boolean {
  if (query.kind === 'raw read') return true
  // The column that the query filters on holds the last query's keys, not those of a next level.
  if (!isInFilter(path) || path.split('.').includes(column)) return false
  const filter = readColumnFilter(query.definition, path)
  const referred = [
    findReferredModel(query.definition, column),
    filter && findReferredModel(filter.model, filter.column),
  ]
  return referred.every((model) => model === undefined || model === query.model)
}

/** The name of the model that a foreign key refers to. Returns `undefined` for any other column. */
function findReferredModel(model: Model | undefined, column: string): string | undefined {
  // A column such as `tenantId` may be part of the keys to many models, so only a key's last column counts.
  const fields = [...(model?.relationFields.values() ?? [])]
  return fields.find(({ relationFromFields }) => relationFromFields?.at(-1) === column)?.type
}
