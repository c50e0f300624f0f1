// React Native's own settings for Metro, for a project whose tools are installed elsewhere.

const { join } = require('node:path');

const { TOOLS, EXPORTS } = process.env;
const APP_PACKAGES = ['@babel/runtime', 'invariant', 'metro-runtime', 'react-native', 'whatwg-fetch'];

module.exports = {
  watchFolders: [join(__dirname, '../node_modules'), ...APP_PACKAGES.map((name) => join(TOOLS, name))],
  maxWorkers: 1,
  resolver: {
    resolverMainFields: ['react-native', 'browser', 'main'],
    unstable_conditionNames: ['react-native'],
    unstable_enablePackageExports: EXPORTS === 'true',
    nodeModulesPaths: [TOOLS],
    useWatchman: false,
  },
  transformer: {
    babelTransformerPath: require.resolve(join(TOOLS, '@react-native/metro-babel-transformer')),
    getTransformOptions: async () => ({ transform: { inlineRequires: true } }),
  },
};
