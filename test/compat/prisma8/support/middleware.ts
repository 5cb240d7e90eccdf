import { AndExpr, BinaryExpr, ColumnRef, LiteralExpr } from '@prisma/orm-postgres/relational-core/ast'

const WITH_NO_TENANT = /^(PostTag|OrderLabel|Favorite|Follow|features)$/

/** Middleware that rewrites the outer select of each query. */
export function rewriting(rewrite) {
  return {
    name: 'rewrite',
    familyId: 'sql',
    beforeCompile: async (draft) =>
      draft.ast.kind === 'select' ? { ...draft, ast: rewrite(draft.ast) } : undefined,
  }
}

function withTenant(select, tenant) {
  const { from, where } = select
  if (from?.kind !== 'table-source' || WITH_NO_TENANT.test(from.name)) return select
  const filter = BinaryExpr.eq(ColumnRef.of(from.alias ?? from.name, 'tenant'), LiteralExpr.of(tenant))
  return select.withWhere(where ? AndExpr.of([where, filter]) : filter)
}

export const filteringOuterSelect = (getTenant) => rewriting((ast) => withTenant(ast, getTenant()))

export const filteringEverySelect = (getTenant) =>
  rewriting((ast) => ast.rewrite({ select: (select) => withTenant(select, getTenant()) }))
