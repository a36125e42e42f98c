export const PARSE_ERROR = -32700;
export const INVALID_REQUEST = -32600;
export const METHOD_NOT_FOUND = -32601;
export const INVALID_PARAMS = -32602;
export const INTERNAL_ERROR = -32603;
export const SERVER_ERROR = -32000;

const TITLES = {
  [PARSE_ERROR]: 'Parse error',
  [INVALID_REQUEST]: 'Invalid Request',
  [METHOD_NOT_FOUND]: 'Method not found',
  [INVALID_PARAMS]: 'Invalid params',
  [INTERNAL_ERROR]: 'Internal error',
  [SERVER_ERROR]: 'Server error',
};

export type RequestId = string | number | null;

/** Its message goes to the client as `data`. Any other error is sent as an internal one. */
export class RpcError extends Error {
  constructor(
    readonly code: keyof typeof TITLES,
    message: string,
  ) {
    super(message);
  }
}

export function successText(id: RequestId, result: unknown): string {
  return JSON.stringify({ jsonrpc: '2.0', id, result });
}

export function errorText(id: RequestId, error: unknown): string {
  const code = error instanceof RpcError ? error.code : INTERNAL_ERROR;
  const data = error instanceof Error ? error.message : String(error);
  return JSON.stringify({ jsonrpc: '2.0', id, error: { code, message: TITLES[code], data } });
}
