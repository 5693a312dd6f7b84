// tfjs has one class for each name. A program may have its own class under one of our names, such as DepthToSpace,
// so those entries hold both, and each saved layer goes to the class that wrote it.
import {serialization} from '@tensorflow/tfjs-core';
import type {Layer} from './base.js';
import {isKnownAs, markKnown} from './known_classes.js';

type Config = serialization.ConfigDict;
type Entry = serialization.SerializationMap['classNameMap'][string];
type LayerClass = Entry[0];

/** In the config of each of our layers. The first releases did not write it. */
const MARK = 'quantOps';

/** By name, what chooses between the two classes. */
const CHOOSERS = new Map<string, (config: Config) => Entry>();

function keysOf(config: Config): string {
  // tfjs adds the second as it loads.
  return `${Object.keys(config)
    .filter(key => key !== MARK && key !== 'customObjects')
    .sort()}`;
}

/** Whether the class takes the config, and would save the same fields. */
function couldHaveWritten([layerClass, fromConfig]: Entry, config: Config): boolean {
  try {
    return keysOf(fromConfig(layerClass, {...config}).getConfig()) === keysOf(config);
  } catch {
    return false;
  }
}

function markConfigs(layerClass: LayerClass): void {
  const prototype = layerClass.prototype as Layer;
  const {getConfig} = prototype;
  prototype.getConfig = function (this: Layer): Config {
    return {...getConfig.call(this), [MARK]: true};
  };
}

function register(layerClass: LayerClass): void {
  const {className} = layerClass;
  const {classNameMap} = serialization.SerializationMap.getMap();
  const ours: Entry = [layerClass, layerClass.fromConfig];
  let theirs: Entry | undefined;
  const offer = (entry?: Entry): void => {
    // A second copy of this package is no other program's.
    if (entry && !isKnownAs(entry[0], className)) theirs = entry;
  };
  const choose = (config: Config): Entry => {
    if (!theirs || config[MARK] === true) return ours;
    return couldHaveWritten(ours, config) && !couldHaveWritten(theirs, config) ? ours : theirs;
  };
  const fromEither = (_: unknown, config: Config, ...rest: unknown[]): unknown => {
    const [chosen, fromConfig] = choose(config);
    return Reflect.apply(fromConfig, undefined, [chosen, config, ...rest]);
  };
  offer(classNameMap[className]);
  CHOOSERS.set(className, choose);
  Object.defineProperty(classNameMap, className, {
    configurable: true,
    enumerable: true,
    get: () => (theirs ? [theirs[0], fromEither] : ours),
    set: offer,
  });
}

/** Lets `tf.loadLayersModel` find layer classes. Their class names are part of the saved format. */
export function registerLayers(...classes: {className: string; prototype: unknown}[]): void {
  for (const layerClass of classes as LayerClass[]) {
    markKnown(layerClass.className, layerClass);
    markConfigs(layerClass);
    register(layerClass);
  }
}

/** The class that a saved layer loads as, if any is registered. */
export function registeredClassOf(className: string, config: Config): {prototype: unknown} | undefined {
  const {classNameMap} = serialization.SerializationMap.getMap();
  if (CHOOSERS.has(className)) return CHOOSERS.get(className)!(config)[0];
  return Object.hasOwn(classNameMap, className) ? classNameMap[className][0] : undefined;
}
