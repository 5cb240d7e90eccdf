// Lets drivers connect to PGlite. Its makers' socket server mixes the messages of connections that wait behind a
// transaction, so that one gets another's rows. Here a connection keeps the backend until it is idle again.
import { createServer } from 'node:net'

const ASKS_FOR_TLS = 80877103
const [QUERY, SYNC, READY, IDLE] = Buffer.from('QSZI')

export function socketServerFor(db) {
  let line = Promise.resolve()
  /** Gives the function that ends the turn. */
  const takeTurn = () => new Promise((begin) => (line = line.then(() => new Promise(begin))))

  return createServer({ noDelay: true }, async (socket) => {
    let endTurn
    for await (const request of requestsOf(socket)) {
      endTurn ??= await takeTurn()
      const parts = []
      await db.execProtocolRawStream(request, { onRawData: (data) => parts.push(Buffer.from(data)) })
      // After an error PGlite says that it is ready twice.
      const reply = messagesIn(Buffer.concat(parts)).filter(
        ([type], n, all) => type !== READY || n === all.length - 1,
      )
      socket.write(Buffer.concat(reply))
      if (reply.at(-1).at(-1) === IDLE) endTurn = void endTurn()
    }
    if (endTurn) await db.exec('ROLLBACK').finally(endTurn)
  })
}

/** Each run of messages after which the driver waits for an answer. */
async function* requestsOf(socket) {
  let [rest, run, hasStarted] = [Buffer.alloc(0), [], false]
  try {
    for await (const chunk of socket) {
      rest = Buffer.concat([rest, chunk])
      // The first messages have no type.
      if (!hasStarted && rest.length >= 8 && rest.length === rest.readInt32BE(0)) {
        hasStarted = rest.readInt32BE(4) !== ASKS_FOR_TLS
        if (hasStarted) yield rest
        else socket.write('N')
        rest = Buffer.alloc(0)
      }
      for (const message of hasStarted ? messagesIn(rest) : []) {
        rest = rest.subarray(message.length)
        run.push(message)
        if (message[0] === QUERY || message[0] === SYNC) yield Buffer.concat(run.splice(0))
      }
    }
  } catch (error) {
    if (!['ECONNRESET', 'EPIPE'].includes(error.code)) throw error
  }
}

function messagesIn(bytes) {
  const messages = []
  for (let at = 0; at + 5 <= bytes.length;) {
    const end = at + 1 + bytes.readInt32BE(at + 1)
    if (end > bytes.length) break
    messages.push(bytes.subarray(at, end))
    at = end
  }
  return messages
}
