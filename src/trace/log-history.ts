export function offerToLog(): void {}
