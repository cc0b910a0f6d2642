// As much of GitHub's REST API as one comment needs.

const REQUEST_MS = 15_000
const TRIES = 3
/** GitHub asks for a minute where it names no time. A job does not wait for longer. */
const MOST_WAIT_MS = 60_000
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
  return status === 429 || /rate limit/i.test(message) ? MOST_WAIT_MS : undefined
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
        'user-agent': 'vitest-benchmark-runner',
        'x-github-api-version': '2022-11-28',
      },
      body: body ? JSON.stringify(body) : null,
      signal: AbortSignal.timeout(REQUEST_MS),
    }).catch((error) => {
      // The error for a header that is not valid quotes it.
      throw new ApiError(`GitHub did not answer (${String(error.cause?.message ?? error.name)})`, 0)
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

  /** Every item of a list, page by page. The token follows no link to another host. */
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

/** Tries all of `work` again after a rate limit or a fault of the server's, since a write that failed may yet have been made. */
export async function withRetries<T>(work: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await work()
    } catch (error) {
      if (!(error instanceof ApiError) || tries === TRIES) throw error
      const isFault = error.status === 0 || error.status >= 500
      const waitMs = isFault ? tries * FIRST_RETRY_MS : error.waitMs
      if (waitMs === undefined || !(waitMs <= MOST_WAIT_MS)) throw error
      await new Promise((resolve) => setTimeout(resolve, waitMs))
    }
  }
}
