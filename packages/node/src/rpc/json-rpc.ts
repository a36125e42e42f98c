import type { Awaitable } from '@consensus-engines/core';
import { z } from 'zod';
import type { NodeConfig } from '../config.js';
import {
  errorText,
  INTERNAL_ERROR,
  INVALID_REQUEST,
  PARSE_ERROR,
  type RequestId,
  RpcError,
  successText,
} from './errors.js';

const idSchema = z.union([z.string().max(256), z.number(), z.null()]);
const requestSchema = z.object({
  id: idSchema.optional(),
  method: z.string(),
  params: z.custom((value) => typeof value === 'object', 'expected an object or an array').optional(),
});

export type Call = (name: string, params: unknown, id: RequestId) => Awaitable<unknown>;

/** Throws the error that JSON-RPC prescribes. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new RpcError(PARSE_ERROR, (error as Error).message);
  }
}

/** The answer to a request or a batch, or null if none is due. A method that answers at once costs no promise. */
export function answer(
  body: unknown,
  call: Call,
  limits: NodeConfig['rpc'],
): string | null | Promise<string | null> {
  if (!Array.isArray(body)) return answerOne(body, call, successText);
  if (body.length === 0 || body.length > limits.maxBatch) {
    const problem = `a batch holds 1 to ${limits.maxBatch} requests, not ${body.length}`;
    return errorText(null, new RpcError(INVALID_REQUEST, problem));
  }
  let room = limits.maxUnreadSize;
  const withinRoom = (id: RequestId, result: unknown): string => {
    if (room <= 0)
      throw new RpcError(
        INTERNAL_ERROR,
        `the batch's answers exceed ${limits.maxUnreadSize} bytes. Ask for less at once`,
      );
    const text = successText(id, result);
    room -= text.length;
    return text;
  };
  return Promise.all(body.map((request) => answerOne(request, call, withinRoom))).then((answers) => {
    const due = answers.filter((text) => text !== null);
    return due.length === 0 ? null : `[${due.join(',')}]`;
  });
}

function answerOne(
  request: unknown,
  call: Call,
  success: typeof successText,
): string | null | Promise<string | null> {
  const parsed = requestSchema.safeParse(request);
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    const id = z.object({ id: idSchema }).safeParse(request).data?.id ?? null;
    return errorText(
      id,
      new RpcError(INVALID_REQUEST, `${issue?.path.join('.') || 'request'}: ${issue?.message}`),
    );
  }
  const { id, method, params } = parsed.data;
  const succeed = (result: unknown): string | null => (id === undefined ? null : success(id, result));
  const fail = (error: unknown): string | null => (id === undefined ? null : errorText(id, error));
  try {
    const result = call(method, params, id ?? null);
    return result instanceof Promise ? result.then(succeed).catch(fail) : succeed(result);
  } catch (error) {
    return fail(error);
  }
}
