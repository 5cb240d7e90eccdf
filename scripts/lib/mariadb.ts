import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createConnection } from 'mariadb'
import { freePort, giveToServerUser, scratchFolder, serverUser, startServer } from './server-process.js'

export function mysqlOptions(url: string) {
  const { hostname, port, username, password, pathname } = new URL(url)
  return {
    host: hostname,
    port: Number(port || 3306),
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
    database: pathname.slice(1) || undefined,
  }
}

export async function mysql<Row = Record<string, unknown>>(url: string, text: string): Promise<Row[]> {
  const connection = await createConnection({ ...mysqlOptions(url), multipleStatements: true })
  try {
    return await connection.query(text)
  } finally {
    await connection.end()
  }
}

/**
 * Keeps InnoDB from clearing out deleted rows until the returned function is called. While it does that, any query
 * that reads an index backwards may miss rows, on MariaDB too: https://bugs.mysql.com/bug.php?id=114248
 */
export async function holdPurge(url: string): Promise<() => Promise<void>> {
  const connection = await createConnection(mysqlOptions(url))
  await connection.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ')
  await connection.query('START TRANSACTION WITH CONSISTENT SNAPSHOT')
  return () => connection.end()
}

/** Starts a server of its own on a free loopback port, from MariaDB's installed programs or from MySQL's. */
export async function startMariadb(
  kind: 'mariadb' | 'mysql' = 'mariadb',
): Promise<{ url: string; stop(): Promise<void> }> {
  process.env.PATH += ':/usr/sbin'
  const folder = scratchFolder()
  const [data, init] = [join(folder.path, 'data'), join(folder.path, 'init.sql')]
  const [port, password] = [await freePort(), randomBytes(12).toString('hex')]
  const isMysql = kind === 'mysql'
  const user = "'tester'@'127.0.0.1'"
  writeFileSync(
    init,
    `CREATE USER ${user} IDENTIFIED ${isMysql ? 'WITH mysql_native_password ' : ''}BY '${password}';\n` +
      `GRANT ALL ON *.* TO ${user} WITH GRANT OPTION;\n`,
  )
  giveToServerUser(folder.path)
  const common = ['--no-defaults', `--datadir=${data}`]
  // MariaDB installs a mysqld of its own, so MySQL's is named.
  const server = isMysql ? (process.env.TEST_MYSQLD ?? 'mysqld') : 'mariadbd'
  const [installer, flag] = isMysql
    ? [server, '--initialize-insecure']
    : ['mariadb-install-db', '--skip-test-db']
  execFileSync(installer, [...common, flag], { cwd: folder.path, ...serverUser, stdio: 'pipe' })
  const url = `mysql://tester:${password}@127.0.0.1:${port}`
  const settings = [
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    '--skip-name-resolve',
    `--socket=${join(folder.path, 'socket')}`,
    `--init-file=${init}`,
    '--character-set-server=utf8mb4',
    '--innodb-flush-log-at-trx-commit=0',
    // Its data is thrown away, and each test file makes many tables.
    '--innodb-flush-method=nosync',
    '--innodb-file-per-table=0',
    '--innodb-doublewrite=0',
    ...(isMysql ? ['--mysqlx=OFF', '--mysql-native-password=ON', '--skip-log-bin'] : ['--debug-no-sync']),
  ]
  const signals = { stop: 'SIGTERM', kill: 'SIGKILL' } as const
  const halt = await startServer([server, ...common, ...settings], folder.path, signals, () =>
    mysql(url, 'SELECT 1'),
  )
  return {
    url,
    async stop() {
      await halt()
      folder.remove()
    },
  }
}
