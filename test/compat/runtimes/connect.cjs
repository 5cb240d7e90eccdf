const { PrismaLibSql } = require('@prisma/adapter-libsql')
const { PrismaClient } = require('./.generated/sqlite/client')

exports.connect = () =>
  new PrismaClient({
    adapter: new PrismaLibSql({ url: 'file:blog.db' }),
    log: [{ emit: 'event', level: 'query' }],
  })
