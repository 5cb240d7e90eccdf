import type {
  AggregateArguments,
  Aggregated,
  Arguments,
  Candidates,
  ColumnValues,
  Exactly,
  Include,
  Link,
  ModelName,
  Named,
  Preloaded,
  RecordsOf,
  Related,
  RelationName,
  Row,
  UniqueKey,
} from './models.js'
import type { LoadOptions, LookupOptions, OneRow } from './options.js'
import type { End, First, Path, Through } from './paths.js'

export type None = Record<never, never>
export type Input = object | null | undefined
type LinkOf<Client, Parent, Model, Name> = Link<Candidates<Client, Parent, Model>, Name>
type NameOf<Client, Parent, Model> = RelationName<Candidates<Client, Parent, Model>>
// Here and in SpecOf, the shape stands beside `Exactly` so that editors offer the names not yet written.
export type QueryOf<Client, L, Query> = Exactly<Query, Arguments<Client, L>> & Arguments<Client, L>
/** The first branch is for the compiler to see while Spec is open, so that it infers `false` and not `boolean`. */
type SpecOf<Client, Given, Model, Spec> = [Spec] extends [never]
  ? Flags
  : Exactly<Spec, Include<Client, Candidates<Client, RecordsOf<Given>, Model>>> &
      Include<Client, Candidates<Client, RecordsOf<Given>, Model>>
interface Flags {
  [name: string]: Flags | boolean
}
type EndOf<Client, Parent, Model, Name> = End<Candidates<Client, Parent, Model>, Name>
type PathOptions<Client, Parent, Model, Name, Query> = LoadOptions<Query, Model> & {
  /** Filters for the earlier steps of a path, by name. */
  through?: Through<Client, Candidates<Client, Parent, Model>, Name>
}
type RowsOptions<Client, Parent, Model, Name, Query, One> = PathOptions<
  Client,
  Parent,
  Model,
  Name,
  QueryOf<Client, EndOf<Client, Parent, Model, Name>, Query>
> &
  OneRow<One>

interface Summary<Client, Result> {
  <Parent extends object, Name extends string, Model extends ModelName<Client> = never>(
    record: Parent,
    name: Path<Candidates<Client, Parent, Model>, Name>,
    options?: PathOptions<Client, Parent, Model, Name, Arguments<Client, EndOf<Client, Parent, Model, Name>>>,
  ): Promise<Result>
}

export interface TypedLoaders<Client> {
  // Editors complete an unfinished object from the first overload that has enough parameters.
  loadAssoc: {
    <
      Parent extends object,
      Name extends string,
      Model extends ModelName<Client> = never,
      Query = None,
      One extends boolean = false,
    >(
      record: Parent,
      name: Path<Candidates<Client, Parent, Model>, Name>,
      options?: RowsOptions<Client, Parent, Model, Name, Query, One>,
    ): Promise<Related<Client, First<EndOf<Client, Parent, Model, Name>, One>, Query>>
    <
      Parent extends object,
      Name extends string,
      Result,
      Model extends ModelName<Client> = never,
      Query = None,
      One extends boolean = false,
    >(
      record: Parent,
      name: Path<Candidates<Client, Parent, Model>, Name>,
      callback: (related: Related<Client, First<EndOf<Client, Parent, Model, Name>, One>, Query>) => Result,
      options?: RowsOptions<Client, Parent, Model, Name, Query, One>,
    ): Promise<Awaited<Result>>
  }

  preloadAssoc: {
    <Given extends Input, Spec extends object, Result, Model extends ModelName<Client> = never, Query = None>(
      records: Given,
      spec: SpecOf<Client, Given, Model, Spec>,
      callback: (preloaded: Preloaded<Client, Given, Model, Spec, Query>) => Result,
      options?: LoadOptions<
        QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, keyof Spec>, Query>,
        Model
      >,
    ): Promise<Awaited<Result>>
    <Given extends Input, Spec extends object, Model extends ModelName<Client> = never, Query = None>(
      records: Given,
      spec: SpecOf<Client, Given, Model, Spec>,
      options?: LoadOptions<
        QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, keyof Spec>, Query>,
        Model
      >,
    ): Promise<Preloaded<Client, Given, Model, Spec, Query>>
    <
      Given extends Input,
      Name extends NameOf<Client, RecordsOf<Given>, Model>,
      Result,
      Model extends ModelName<Client> = never,
      Query = None,
    >(
      records: Given,
      spec: Name | readonly Name[],
      callback: (preloaded: Preloaded<Client, Given, Model, Record<Name, true>, Query>) => Result,
      options?: LoadOptions<QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, Name>, Query>, Model>,
    ): Promise<Awaited<Result>>
    <
      Given extends Input,
      Name extends NameOf<Client, RecordsOf<Given>, Model>,
      Model extends ModelName<Client> = never,
      Query = None,
    >(
      records: Given,
      spec: Name | readonly Name[],
      options?: LoadOptions<QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, Name>, Query>, Model>,
    ): Promise<Preloaded<Client, Given, Model, Record<Name, true>, Query>>
  }

  countAssoc: Summary<Client, number>
  existsAssoc: Summary<Client, boolean>

  aggregateAssoc<
    Parent extends object,
    Name extends NameOf<Client, Parent, Model>,
    Wanted,
    Model extends ModelName<Client> = never,
  >(
    this: void,
    record: Parent,
    name: Name,
    aggregates: Exactly<Wanted, AggregateArguments<Client, LinkOf<Client, Parent, Model, Name>>>,
    options?: LoadOptions<Arguments<Client, LinkOf<Client, Parent, Model, Name>>, Model>,
  ): Promise<Aggregated<Client, LinkOf<Client, Parent, Model, Name>, Wanted>>

  loadBy<Model extends ModelName<Client>, Query = None>(
    this: void,
    model: Model,
    key: ColumnValues<Named<Client, Model>> & UniqueKey<Client, Model>,
    options?: LookupOptions<QueryOf<Client, Named<Client, Model>, Query>>,
  ): Promise<Row<Client, Named<Client, Model>, Query> | null>

  loadManyBy<Model extends ModelName<Client>, Query = None, One extends boolean = false>(
    this: void,
    model: Model,
    key: ColumnValues<Named<Client, Model>>,
    options?: LookupOptions<QueryOf<Client, Named<Client, Model>, Query>> & OneRow<One>,
  ): Promise<Related<Client, First<Named<Client, Model>[], One>, Query>>
}
