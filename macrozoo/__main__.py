from macrozoo.cli import main

main()
