export async function charge(amount: number): Promise<string> {
  return `Charged ${amount}`;
}
