/** The command that `run` was given could not be started. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly wasFound: boolean,
  ) {
    super(message);
  }
}
