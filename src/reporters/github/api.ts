// The part of GitHub's REST API that a comment needs. It is the same in all API versions, so none is pinned to expire.

import { PACKAGE_NAME } from '../../common/text/packages.ts'

const REQUEST_MS = 15_000
const TRIES = 3
/** GitHub's documented wait for a rate limit that gives no time. It is also the longest that a job waits. */
const MAX_WAIT_MS = 60_000
const FIRST_RETRY_MS = 1000

export class ApiError extends Error {
  /** 0 where no answer came. */
  readonly status: number
  /** Where a rate limit was hit: how long GitHub wants us to wait. */
  readonly waitMs: number | undefined

  constructor(message: string, status: number, waitMs?: number) {
    super(message)
    this.status = status
    this.waitMs = waitMs
  }
}

function waitAskedBy({ status, headers }: Response, message: string): number | undefined {
  if (status !== 403 && status !== 429) return undefined
  if (headers.has('retry-after')) return 1000 * Number(headers.get('retry-after'))
  if (headers.get('x-ratelimit-remaining') === '0')
    return Math.max(0, 1000 * Number(headers.get('x-ratelimit-reset')) - Date.now())
  return status === 429 || /rate limit/i.test(message) ? MAX_WAIT_MS : undefined
}

function proxyHint(): string {
  const name = ['https_proxy', 'HTTPS_PROXY', 'http_proxy', 'HTTP_PROXY'].find((one) => process.env[one])
  const isIgnored = name && !process.env.NODE_USE_ENV_PROXY
  return isIgnored ? `. ${name} is set, which Node follows only with NODE_USE_ENV_PROXY=1, from 22.21 and 24 on` : ''
}

export class Api {
  readonly #root: string
  readonly #token: string

  constructor(root: string, token: string) {
    this.#root = root.replace(/\/$/, '')
    this.#token = token
  }

  async #send(method: string, url: string, body?: object): Promise<Response> {
    const response = await fetch(url, {
      method,
      headers: {
        accept: 'application/vnd.github+json',
        authorization: `Bearer ${this.#token}`,
        'content-type': 'application/json',
        'user-agent': PACKAGE_NAME,
      },
      body: body ? JSON.stringify(body) : null,
      signal: AbortSignal.timeout(REQUEST_MS),
    }).catch((error) => {
      // Not `error.message`: for an invalid header it quotes the value, which may be the token.
      throw new ApiError(`GitHub did not answer (${String(error.cause?.message ?? error.name)})${proxyHint()}`, 0)
    })
    if (response.ok) return response
    const { message = response.statusText } = Object(await response.json().catch(() => ({})))
    throw new ApiError(
      `GitHub answered ${response.status}, ${message}`,
      response.status,
      waitAskedBy(response, message),
    )
  }

  async request<Answer>(method: string, path: string, body?: object): Promise<Answer> {
    return (await this.#send(method, this.#root + path, body)).json() as Promise<Answer>
  }

  /** Every item of a list, page by page. A link to another origin is not followed, so the token never goes there. */
  async *list<Item>(path: string): AsyncGenerator<Item> {
    const seen = new Set<string>()
    let url: string | undefined = `${this.#root}${path}${path.includes('?') ? '&' : '?'}per_page=100`
    while (url && !seen.has(url) && new URL(url).origin === new URL(this.#root).origin) {
      seen.add(url)
      const response: Response = await this.#send('GET', url)
      yield* (await response.json()) as Item[]
      url = /<([^>]+)>;\s*rel="next"/.exec(response.headers.get('link') ?? '')?.[1]
    }
  }
}

/** Retries after a rate limit or a server error. All of `work` repeats, as a failed write may have been applied. */
export async function withRetries<T>(work: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await work()
    } catch (error) {
      if (!(error instanceof ApiError) || tries === TRIES) throw error
      const isFault = error.status === 0 || error.status >= 500
      const waitMs = isFault ? tries * FIRST_RETRY_MS : error.waitMs
      if (waitMs === undefined || !(waitMs <= MAX_WAIT_MS)) throw error
      await new Promise((resolve) => setTimeout(resolve, waitMs))
    }
  }
}
