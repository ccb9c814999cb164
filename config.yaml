output: data
