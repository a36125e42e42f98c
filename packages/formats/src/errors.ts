export type InputErrorCode =
  | 'UNREADABLE_FILE'
  | 'TOO_LARGE'
  | 'BAD_ENCODING'
  | 'BAD_SYNTAX'
  | 'UNKNOWN_KEY'
  | 'UNKNOWN_NAME'
  | 'BAD_VALUE'
  | 'AMBIGUOUS'
  | 'NEWER_VERSION'
  | (string & {});

/** The call or an input file is wrong. The message is for the user, the code for programs. */
export class InputError extends Error {
  override readonly name = 'InputError';
  readonly code: InputErrorCode;

  constructor(code: InputErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** Refuses a format newer than `supported`. Any other oddity is left to the schema. */
export function checkVersion(version: unknown, supported: number, what: string): void {
  if (Number(version) > supported) {
    throw new InputError(
      'NEWER_VERSION',
      `${what} has format version ${Number(version)}, but this release reads up to version ${supported}. Upgrade consensus-engines to read it.`,
    );
  }
}

/** Shows a user's text in a message: short, on one line and without control characters. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
