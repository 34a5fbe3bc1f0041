from fswsim.cli.main import main

main()
