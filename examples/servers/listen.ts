import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'

export interface Running {
  url: string
  stop(): Promise<unknown>
}

export async function listen(handler: RequestListener, path: string): Promise<Running> {
  const server = createServer(handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`,
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  }
}
