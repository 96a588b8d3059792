import { z } from 'zod';
import { parseJsonObject } from '../../protocol/parsed.ts';

/** The API server answered, and said no. */
export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Nothing more can be created here, and the resource that wanted it is about to go too. */
export class NamespaceTerminating extends ApiError {}

const failure = z.object({
  message: z.string(),
  details: z
    .object({ causes: z.array(z.object({ reason: z.string().optional() })).optional() })
    .optional(),
});

/** The body may be a proxy's page and not the API server's Status. */
export function errorFromResponse(status: number, body: string): ApiError {
  const { data } = failure.safeParse(parseJsonObject(body));
  if (!data) return new ApiError(status, `the API server answered with HTTP ${status}`);
  const terminating = data.details?.causes?.some(({ reason }) => reason === 'NamespaceTerminating');
  return new (terminating ? NamespaceTerminating : ApiError)(status, data.message);
}

export const NOT_FOUND = 404;
export const CONFLICT = 409;
export const GONE = 410;
export const TOO_MANY_REQUESTS = 429;

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** For `.catch`, where an object that is not there is an answer and not a failure. */
export function ignoreNotFound(error: unknown): undefined {
  if (!hasStatus(error, NOT_FOUND)) throw error;
  return undefined;
}
