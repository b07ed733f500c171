// Sets a module's parameters, as insmod does: each value is text, read by the parameter's type.
import { formatValue } from "../../hal/format.js";
import type { Address } from "../../hal/units.js";
import type { ModuleParams } from "../../kernel/module/machine-module.js";
import { leadingBoolean, leadingInteger } from "../bindings/base/parsing.js";
import { type LoadedBytes, type Parameter, readParameters } from "./tables.js";

/** Room after the image for the text of `charp` parameters. */
export const PARAMETER_TEXT_BYTES = 2048;

const INTEGERS: Readonly<Record<string, { readonly sizeBytes: number; readonly isSigned: boolean }>> = {
  byte: { sizeBytes: 1, isSigned: false },
  short: { sizeBytes: 2, isSigned: true },
  ushort: { sizeBytes: 2, isSigned: false },
  int: { sizeBytes: 4, isSigned: true },
  uint: { sizeBytes: 4, isSigned: false },
  hexint: { sizeBytes: 4, isSigned: false },
  long: { sizeBytes: 4, isSigned: true },
  ulong: { sizeBytes: 4, isSigned: false },
  ullong: { sizeBytes: 8, isSigned: false },
};

/** Decimal, hexadecimal after 0x, or octal after 0. */
function parseInteger(text: string): bigint | undefined {
  const { value, length } = leadingInteger(text, 0);
  return length > 0 && length === text.length ? value : undefined;
}

/** A call that sets a parameter, once the module's code can run. */
export interface SetterCall {
  readonly setter: Address;
  readonly text: Address;
}

export class ParameterSetter {
  private readonly calls: SetterCall[] = [];
  private textEnd: number;

  constructor(
    private readonly loaded: LoadedBytes,
    private readonly refuse: (why: string) => never,
  ) {
    this.textEnd = loaded.image.sizeBytes;
  }

  /** Returns the calls that are still to be made. */
  setAll(params: ModuleParams): SetterCall[] {
    const known = readParameters(this.loaded);
    for (const [name, value] of Object.entries(params)) {
      const parameter = known.find((each) => each.name === name.replaceAll("-", "_"));
      if (parameter === undefined) {
        this.refuse(`it has no parameter ${name}; it has ${known.map((each) => each.name).join(", ") || "none"}`);
      }
      this.set(parameter, String(value));
    }
    return this.calls;
  }

  private set(parameter: Parameter, text: string): void {
    const { name, type, address, capacity, countAddress } = parameter;
    if (type === "callback") {
      this.calls.push({ setter: countAddress, text: this.keepText(parameter, text) });
      return;
    }
    if (type === "string") {
      this.putText(parameter, address, capacity, text);
      return;
    }
    const values = capacity === 0 ? [text] : text.split(",");
    if (values.length > Math.max(capacity, 1)) this.refuse(`${name} takes at most ${capacity} values`);
    let next = address;
    for (const value of values) next += this.setOne(parameter, next, value);
    if (countAddress !== 0) this.putInteger(countAddress, 4, BigInt(values.length));
  }

  /** Returns the size of the value. */
  private setOne(parameter: Parameter, address: Address, text: string): number {
    const { name, type } = parameter;
    const refuseValue = (): never => this.refuse(`${formatValue(text)} is no value for ${name}, of type ${type}`);
    if (type === "charp") return this.putInteger(address, 4, BigInt(this.keepText(parameter, text)));
    if (type === "bool" || type === "invbool") {
      const isOn = leadingBoolean(text) ?? refuseValue();
      return this.putInteger(address, 1, BigInt(isOn === (type === "bool")));
    }
    if (!Object.hasOwn(INTEGERS, type)) this.refuse(`kmemu cannot set ${name}, of type ${type}`);
    const { sizeBytes, isSigned } = INTEGERS[type];
    const value = parseInteger(text) ?? refuseValue();
    const fitted = isSigned ? BigInt.asIntN(8 * sizeBytes, value) : BigInt.asUintN(8 * sizeBytes, value);
    if (fitted !== value) refuseValue();
    return this.putInteger(address, sizeBytes, value);
  }

  private putInteger(address: Address, sizeBytes: number, value: bigint): number {
    const { bytes, base } = this.loaded;
    for (let index = 0; index < sizeBytes; index++) {
      bytes[address - base + index] = Number(BigInt.asUintN(8, value >> BigInt(8 * index)));
    }
    return sizeBytes;
  }

  /** Puts the text after the image, and returns its address. */
  private keepText(parameter: Parameter, text: string): Address {
    const { base, bytes } = this.loaded;
    const start = base + this.textEnd;
    this.textEnd += this.putText(parameter, start, bytes.length - this.textEnd, text);
    return start;
  }

  private putText({ name }: Parameter, address: Address, roomBytes: number, text: string): number {
    const encoded = new TextEncoder().encode(`${text}\0`);
    if (encoded.length > roomBytes) this.refuse(`${name} has room for ${Math.max(roomBytes - 1, 0)} bytes of text`);
    this.loaded.bytes.set(encoded, address - this.loaded.base);
    return encoded.length;
  }
}
